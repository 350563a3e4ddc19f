<!-- For conf/dialplan/default/. A phone dials *77 to report, as spam, the last outside call that rang it. -->
<include>
  <!-- Two short beeps say that the call is reported. A busy tone says that it is not. -->
  <extension name="stirgate-report">
    <condition field="destination_number" expression="^\*77$"/>
    <condition field="${stirgate_url}" expression="."/>
    <condition field="${hash(select/stirgate-last/${user_name}@${domain_name})}" expression="^([\w-]+):">
      <action inline="true" application="set" data="stirgate_last=$1"/>
      <anti-action application="hangup" data="USER_BUSY"/>
    </condition>
    <condition field="${curl(${stirgate_url}/api/outcomes timeout 2 append_headers 'Authorization: Bearer ${stirgate_token}' post ref=${stirgate_last}&report=spam)}" expression='"ok":true'>
      <action application="answer"/>
      <action application="playback" data="tone_stream://%(300,0,0);%(150,100,880);loops=2"/>
      <action application="hangup"/>
      <anti-action application="hangup" data="USER_BUSY"/>
    </condition>
  </extension>
  <!-- With stirgate in front and no stirgate_url, it is called with its spam.report-code and the caller's number.
       Replace 192.0.2.10 with its address. -->
  <extension name="stirgate-report-by-call">
    <condition field="destination_number" expression="^\*77$"/>
    <condition field="${hash(select/stirgate-last/${user_name}@${domain_name})}" expression=":(\+?\d+)$">
      <action application="set" data="effective_caller_id_number=${outbound_caller_id_number}"/>
      <action application="bridge" data="sofia/external/*77$1@192.0.2.10"/>
      <anti-action application="hangup" data="USER_BUSY"/>
    </condition>
  </extension>
</include>
