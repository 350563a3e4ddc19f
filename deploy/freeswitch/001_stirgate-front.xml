<!-- stirgate in front of FreeSWITCH. For conf/dialplan/public/, with 000_stirgate.xml. It marks the caller's name by the
     verdict, and the call goes on to your own extensions. Replace 192.0.2.10 with stirgate's address: a verdict from
     anywhere else proves nothing. -->
<include>
  <extension name="stirgate-believe" continue="true">
    <condition field="network_addr" expression="^192\.0\.2\.10$">
      <anti-action inline="true" application="unset" data="sip_h_X-Stirgate-Verdict"/>
      <anti-action inline="true" application="unset" data="sip_h_X-Stirgate-Score"/>
      <anti-action inline="true" application="unset" data="sip_h_X-Stirgate-Label"/>
      <anti-action inline="true" application="unset" data="sip_h_X-Stirgate-Ref"/>
    </condition>
  </extension>
  <extension name="stirgate-ref" continue="true">
    <condition field="${sip_h_X-Stirgate-Ref}" expression="^([\w-]+)$">
      <action inline="true" application="set" data="stirgate_ref=$1"/>
      <anti-action inline="true" application="unset" data="api_reporting_hook"/>
    </condition>
  </extension>
  <!-- stirgate has put the label into the name. Keep it apart, as the other marks are, so that a forwarded call can lose it. -->
  <extension name="stirgate-label" continue="true">
    <condition field="${sip_h_X-Stirgate-Label}${stirgate_name}" expression='^"([^"]+)"\1 ?(.*)'>
      <action inline="true" application="set" data="effective_caller_id_name=${stirgate_name}"/>
      <action inline="true" application="set_profile_var" data="caller_id_name=$2"/>
    </condition>
  </extension>
  <!-- No [V] before a label such as "Spam?", or on a call that was signed for somebody else's number. -->
  <extension name="stirgate-vouched" continue="true">
    <condition field="${sip_h_X-Stirgate-Label}" expression="^$"/>
    <condition field="${sip_h_X-Stirgate-Verdict}" expression="^verified;attest=A(?!.*;retargeted)(;|$)">
      <action inline="true" application="set" data="effective_caller_id_name=[V] ${stirgate_name}"/>
    </condition>
  </extension>
  <extension name="stirgate-failed" continue="true">
    <condition field="${sip_h_X-Stirgate-Verdict}" expression="^(invalid|stale|bad-credential)(;|$)">
      <action inline="true" application="set" data="effective_caller_id_name=Forged? ${stirgate_name}"/>
    </condition>
  </extension>
</include>
