<?xml version="1.0"?>
<!--
  fastdds.xml for a process that looks for others only on its own machine, as in a demo or a
  rehearsal. It announces itself twice a second, and not every three seconds.

  Fast DDS answers a newcomer only once. Over loopback that answer often comes before the newcomer
  listens, and then it has to wait for the next announcement.
-->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="mwnppac" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
      <builtin>
        <discovery_config>
          <leaseAnnouncement><sec>0</sec><nanosec>500000000</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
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
