rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    mwnppac_privacy: This recording holds every robot's true position and slot.
    mwnppac_swarm: '{"robots": [{"name": "r1", "slot": [1.0, 0.0, 0.0]}, {"name":
      "r2", "slot": [0.0, 1.0, 0.0]}, {"name": "r3", "slot": [-1.0, 0.0, 0.0]}], "edges":
      [["r1", "r2"], ["r1", "r3"], ["r2", "r3"]], "goal": [3.0, 2.0, 0.0]}'
    mwnppac_version: '1'
  duration:
    nanoseconds: 1057891801
  files:
  - duration:
      nanoseconds: 1057891801
    message_count: 257
    path: recording.mcap
    starting_time:
      nanoseconds_since_epoch: 1797871943760491304
  message_count: 257
  relative_file_paths:
  - recording.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1797871943760491304
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 54
    topic_metadata:
      name: /simulator/poses
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PoseArray
      type_description_hash: 
        RIHS01_af0cc36d190e104d546d168d6b39df04fa4b4ccecf59cb4c9ed328d3d5004aa0
  - message_count: 11
    topic_metadata:
      name: /simulator/collisions
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/UInt32
      type_description_hash: 
        RIHS01_a5c874829b752bc5fa190024b0ad76f578cc278271e855c7d02a818b3516fb4a
  - message_count: 54
    topic_metadata:
      name: /r1/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 5
    topic_metadata:
      name: /r1/centroid
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PointStamped
      type_description_hash: 
        RIHS01_4c0296af86e01e562e9e0405d138a01537247580076c58ea38d7923ac1045897
  - message_count: 5
    topic_metadata:
      name: /r1/estimate
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mwnppac_ros/msg/CentroidEstimate
      type_description_hash: 
        RIHS01_9c8aabedfe7ffa6167e1f94bbb6bab26b4ebcebb303652d7b5e264bd34c02708
  - message_count: 54
    topic_metadata:
      name: /r2/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 5
    topic_metadata:
      name: /r2/centroid
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PointStamped
      type_description_hash: 
        RIHS01_4c0296af86e01e562e9e0405d138a01537247580076c58ea38d7923ac1045897
  - message_count: 5
    topic_metadata:
      name: /r2/estimate
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mwnppac_ros/msg/CentroidEstimate
      type_description_hash: 
        RIHS01_9c8aabedfe7ffa6167e1f94bbb6bab26b4ebcebb303652d7b5e264bd34c02708
  - message_count: 54
    topic_metadata:
      name: /r3/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 5
    topic_metadata:
      name: /r3/centroid
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PointStamped
      type_description_hash: 
        RIHS01_4c0296af86e01e562e9e0405d138a01537247580076c58ea38d7923ac1045897
  - message_count: 5
    topic_metadata:
      name: /r3/estimate
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mwnppac_ros/msg/CentroidEstimate
      type_description_hash: 
        RIHS01_9c8aabedfe7ffa6167e1f94bbb6bab26b4ebcebb303652d7b5e264bd34c02708
  version: 8
