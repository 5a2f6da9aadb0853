rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    mwnppac_privacy: This recording holds every robot's true position and slot.
    mwnppac_swarm: '{"robots": [{"name": "r1", "slot": [1.0, 0.0, 0.0], "slots": {}},
      {"name": "r2", "slot": [0.0, 1.0, 0.0], "slots": {}}, {"name": "r3", "slot":
      [-1.0, 0.0, 0.0], "slots": {}}], "shapes": [], "walls": [], "edges": [["r1",
      "r2"], ["r1", "r3"], ["r2", "r3"]], "goal": [2.0, 1.0, 0.0]}'
    mwnppac_version: '1'
  duration:
    nanoseconds: 2120540341
  files:
  - duration:
      nanoseconds: 2120540341
    message_count: 485
    path: recording.mcap
    starting_time:
      nanoseconds_since_epoch: 1798161312900421824
  message_count: 485
  relative_file_paths:
  - recording.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1798161312900421824
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 107
    topic_metadata:
      name: /simulator/poses
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PoseArray
      type_description_hash: 
        RIHS01_af0cc36d190e104d546d168d6b39df04fa4b4ccecf59cb4c9ed328d3d5004aa0
  - message_count: 21
    topic_metadata:
      name: /simulator/collisions
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/UInt32
      type_description_hash: 
        RIHS01_a5c874829b752bc5fa190024b0ad76f578cc278271e855c7d02a818b3516fb4a
  - message_count: 107
    topic_metadata:
      name: /r1/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 6
    topic_metadata:
      name: /r1/centroid
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PointStamped
      type_description_hash: 
        RIHS01_4c0296af86e01e562e9e0405d138a01537247580076c58ea38d7923ac1045897
  - message_count: 6
    topic_metadata:
      name: /r1/estimate
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mwnppac_ros/msg/CentroidEstimate
      type_description_hash: 
        RIHS01_f6a953bc2424de0fb9be823340ae61afc0dcc6832ecd50270902146a543d642f
  - message_count: 107
    topic_metadata:
      name: /r2/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 6
    topic_metadata:
      name: /r2/centroid
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PointStamped
      type_description_hash: 
        RIHS01_4c0296af86e01e562e9e0405d138a01537247580076c58ea38d7923ac1045897
  - message_count: 6
    topic_metadata:
      name: /r2/estimate
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mwnppac_ros/msg/CentroidEstimate
      type_description_hash: 
        RIHS01_f6a953bc2424de0fb9be823340ae61afc0dcc6832ecd50270902146a543d642f
  - message_count: 107
    topic_metadata:
      name: /r3/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 6
    topic_metadata:
      name: /r3/centroid
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PointStamped
      type_description_hash: 
        RIHS01_4c0296af86e01e562e9e0405d138a01537247580076c58ea38d7923ac1045897
  - message_count: 6
    topic_metadata:
      name: /r3/estimate
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mwnppac_ros/msg/CentroidEstimate
      type_description_hash: 
        RIHS01_f6a953bc2424de0fb9be823340ae61afc0dcc6832ecd50270902146a543d642f
  version: 8
