<?xml version="1.0"?>
<!-- Contenders are frozen between their turns. Fast DDS must not forget them meanwhile. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="frozen" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <leaseDuration><sec>3600</sec></leaseDuration>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
