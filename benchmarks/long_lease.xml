<?xml version="1.0"?>
<!-- config/fastdds.xml, with a lease that outlasts the time for which a contender is frozen. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="frozen" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>registration_only</value></property>
        </properties>
      </propertiesPolicy>
      <builtin>
        <discovery_config>
          <leaseDuration><sec>3600</sec></leaseDuration>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
