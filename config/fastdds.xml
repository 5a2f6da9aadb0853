<?xml version="1.0"?>
<!--
  mwnppac uses this file unless you give Fast DDS a profile of your own. If you do, copy both
  settings into it.

  - The locator makes it listen on UDP alone. A process that is paused for a second can lose its
    port in shared memory, and then never hears another process of its machine again.
  - The property turns off the type lookup service of Fast DDS 3, which ROS does not need. A race in
    its threads can crash a process while others are being discovered.
-->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="mwnppac" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>registration_only</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
