"""What every layer uses: errors, reading and saving files, arrays, geometry and colours."""
