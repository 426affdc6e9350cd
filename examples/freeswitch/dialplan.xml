<!--
  How a dialplan uses vouchline.lua. The contexts, the gateway and the numbers stand for your own.
  NOT RUN ON FREESWITCH ITSELF: docs/switches.md says what was tested.

  Set the global variable vouchline_token in vars.xml, and vouchline_url if the node is elsewhere.
-->
<include>
  <!-- The node's call for a caller who has passed a challenge must arrive here too. -->
  <context name="from-trunk">
    <extension name="inbound">
      <condition field="destination_number" expression="^(\+?\d+)$">
        <action application="lua" data="vouchline.lua screen"/>
        <action application="bridge" data="user/$1@$${domain}"/>
      </condition>
    </extension>
  </context>

  <context name="from-phones">
    <!-- Put in your country's emergency numbers. luarun tells the node without waiting for it. -->
    <extension name="emergency">
      <condition field="destination_number" expression="^(112|911)$">
        <action application="set" data="vouchline_told=${luarun(vouchline.lua emergency ${outbound_caller_id_number})}"/>
        <action application="bridge" data="sofia/gateway/trunk/$1"/>
      </condition>
    </extension>
    <extension name="outbound">
      <condition field="destination_number" expression="^(\+?\d+)$">
        <action application="set" data="effective_caller_id_number=${outbound_caller_id_number}"/>
        <action application="lua" data="vouchline.lua outbound ${outbound_caller_id_number}"/>
        <action application="bridge" data="sofia/gateway/trunk/$1"/>
      </condition>
    </extension>
  </context>
</include>
