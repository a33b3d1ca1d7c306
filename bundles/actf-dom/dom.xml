<?xml version="1.0"?>
<configuration>
  <pool id="locator">
    <property name="org.w3c.dom.Element">id</property>
  </pool>
  <pool id="aliases">
    <property name="Node">org.w3c.dom.Node</property>
    <property name="Document">org.w3c.dom.Document</property>
    <property name="DocumentType">org.w3c.dom.DocumentType</property>
    <property name="Element">org.w3c.dom.Element</property>
    <property name="Attr">org.w3c.dom.Attr</property>
    <property name="CharacterData">org.w3c.dom.CharacterData</property>
    <property name="Text">org.w3c.dom.Text</property>
    <property name="CDATASection">org.w3c.dom.CDATASection</property>
    <property name="Comment">org.w3c.dom.Comment</property>
    <property name="ProcessingInstruction">org.w3c.dom.ProcessingInstruction</property>
    <property name="NodeList">org.w3c.dom.NodeList</property>
    <property name="NamedNodeMap">org.w3c.dom.NamedNodeMap</property>
  </pool>
</configuration>
