rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1798165432303979787
  duration:
    nanoseconds: 11007413729
  message_count: 478
  topics_with_message_count:
  - topic_metadata:
      name: /gne/fleet
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
    message_count: 1
  - topic_metadata:
      name: /gne/east/action
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 400\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 54
  - topic_metadata:
      name: /gne/convergence
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 100\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 53
  - topic_metadata:
      name: /gne/west/action
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 400\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 53
  - topic_metadata:
      name: /gne/east/changes
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 400\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
    message_count: 22
  - topic_metadata:
      name: /gne/east/estimates
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 4000\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 59
  - topic_metadata:
      name: /gne/west/changes
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 400\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
    message_count: 22
  - topic_metadata:
      name: /gne/west/estimates
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 4000\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 59
  - topic_metadata:
      name: /gne/east/plan
      type: nav_msgs/msg/Path
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b
    message_count: 22
  - topic_metadata:
      name: /gne/east/command
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 22
  - topic_metadata:
      name: /gne/west/plan
      type: nav_msgs/msg/Path
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b
    message_count: 22
  - topic_metadata:
      name: /gne/east/decision
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 22
  - topic_metadata:
      name: /gne/west/command
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 22
  - topic_metadata:
      name: /gne/west/decision
      type: std_msgs/msg/Float64MultiArray
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
    message_count: 22
  - topic_metadata:
      name: /gne/result
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 9223372036\n    nsec: 854775807\n
        \ lifespan:\n    sec: 9223372036\n    nsec: 854775807\n  liveliness_lease_duration:\n
        \   sec: 9223372036\n    nsec: 854775807\n  avoid_ros_namespace_conventions:
        false\n"
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
    message_count: 23
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1798165432303979787
    duration:
      nanoseconds: 11007413729
    message_count: 478
  custom_data:
    gne_nodes_format: '3'
  ros_distro: ''
