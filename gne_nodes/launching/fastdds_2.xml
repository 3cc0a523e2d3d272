<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS 2. fastdds.py says why. -->
<profiles xmlns="http://www.eprosima.com">
  <data_writer profile_name="gne_nodes" is_default_profile="true">
    <times><heartbeatPeriod><sec>0</sec><nanosec>100000000</nanosec></heartbeatPeriod></times>
    <topic>
      <resourceLimitsQos>
        <max_samples>40000</max_samples>
        <max_samples_per_instance>4000</max_samples_per_instance>
      </resourceLimitsQos>
    </topic>
  </data_writer>
  <data_reader profile_name="gne_nodes" is_default_profile="true">
    <topic>
      <resourceLimitsQos>
        <max_samples>40000</max_samples>
        <max_samples_per_instance>4000</max_samples_per_instance>
      </resourceLimitsQos>
    </topic>
  </data_reader>
  <participant profile_name="gne_nodes" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
