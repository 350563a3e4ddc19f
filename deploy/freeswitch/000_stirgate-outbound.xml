<!-- For conf/dialplan/default/, where it must come before your outbound routes. It dials nothing. -->
<include>
  <!-- Put your own emergency numbers here. The note is made first, and stirgate is told in the background. -->
  <extension name="stirgate-emergency" continue="true">
    <condition field="destination_number" expression="^(?|9?(1?911|112|933|988)|(999|000))$">
      <action inline="true" application="set" data="stirgate_noted=${hash(insert/stirgate/emergency/${uuid})}"/>
      <action inline="true" application="set" data="stirgate_noted=${sched_api(+1800 stirgate hash delete_ifmatch/stirgate/emergency/${uuid})}"/>
      <action inline="true" application="set" data="stirgate_called=$1"/>
    </condition>
    <condition field="${stirgate_url}" expression=".">
      <action inline="true" application="set" data="stirgate_noted=${bgapi(curl ${stirgate_url}/api/outcomes timeout 2 append_headers 'Authorization: Bearer ${stirgate_token}' post direction=outbound&caller=${replace(${url_encode(${outbound_caller_id_number})}|%|%25)}&called=${stirgate_called})}"/>
    </condition>
  </extension>
  <!-- An outside number, as your phones dial it. If they dial 9 for an outside line, begin the expression with ^9. -->
  <extension name="stirgate-outbound" continue="true">
    <condition field="destination_number" expression="^(\+?\d{7,})$">
      <action inline="true" application="set" data="stirgate_called=${replace(${url_encode($1)}|%|%25)}"/>
    </condition>
    <!-- An inbound call that is forwarded keeps its own outcome, and its mark stays in the house. -->
    <condition field="${stirgate_step}" expression="^$">
      <anti-action inline="true" application="unset" data="effective_caller_id_name"/>
      <anti-action application="multiunset" data="sip_h_X-Stirgate-Verdict sip_h_X-Stirgate-Score sip_h_X-Stirgate-Label"/>
    </condition>
    <condition field="${stirgate_url}" expression=".">
      <action inline="true" application="set" data="api_reporting_hook=curl \\\${stirgate_url}/api/outcomes timeout 2 append_headers 'Authorization: Bearer \\\${stirgate_token}' post direction=outbound&caller=${replace(${url_encode(${outbound_caller_id_number})}|%|%25)}&called=${stirgate_called}&talk=\\\${billmsec}"/>
    </condition>
  </extension>
</include>
