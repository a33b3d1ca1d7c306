<?xml version="1.0"?>
<configuration>
  <pool id="locator">
    <property name="Object">id</property>
  </pool>
</configuration>
