<?xml version="1.0"?>
<!--
  Turns off the type lookup service of Fast DDS 3, which ROS does not need. A race in its threads
  can crash a process while others are being discovered. mwnppac uses this file unless you give Fast
  DDS a profile of your own. If you do, copy the property into it.
-->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="mwnppac" is_default_profile="true">
    <rtps>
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
