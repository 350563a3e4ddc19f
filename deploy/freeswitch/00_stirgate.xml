<!-- For conf/dialplan/public/. It marks the caller's name by the verdict, and the call goes on to your own
     extensions. Replace 192.0.2.10 with stirgate's address: a verdict from anywhere else proves nothing. -->
<include>
  <!-- A number that arrives later in the call is not verified, so the phone must not show it. -->
  <extension name="stirgate-keep-caller" continue="true">
    <condition field="network_addr" expression="^192\.0\.2\.10$">
      <action application="set" data="ignore_display_updates=true"/>
    </condition>
  </extension>
  <!-- No [V] before a label such as "Spam?", or on a call that was signed for somebody else's number. -->
  <extension name="stirgate-vouched" continue="true">
    <condition field="network_addr" expression="^192\.0\.2\.10$"/>
    <condition field="${sip_h_X-Stirgate-Label}" expression="^$"/>
    <condition field="${sip_h_X-Stirgate-Verdict}" expression="^verified;attest=A(?!.*;retargeted)(;|$)">
      <action application="set" data="effective_caller_id_name=[V] ${caller_id_name}"/>
    </condition>
  </extension>
  <extension name="stirgate-failed" continue="true">
    <condition field="network_addr" expression="^192\.0\.2\.10$"/>
    <condition field="${sip_h_X-Stirgate-Verdict}" expression="^(invalid|stale|bad-credential)(;|$)">
      <action application="set" data="effective_caller_id_name=Forged? ${caller_id_name}"/>
    </condition>
  </extension>
</include>
