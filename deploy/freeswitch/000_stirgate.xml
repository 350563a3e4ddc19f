<!-- For conf/dialplan/public/, with 001_stirgate-beside.xml or 001_stirgate-front.xml. The three zeros sort it before
     the stock 00_inbound_did.xml. See docs/pbx-recipes.md.

     "set" expands its value twice, so never give it a caller's name, number or header. Take what you need with an
     expression that leaves out { and \, as below. -->
<include>
  <extension name="stirgate-start" continue="true">
    <condition field="${stirgate_step}" expression="^$">
      <action inline="true" application="set" data="stirgate_step=new"/>
      <!-- A number that arrives later in the call is not verified, so the phone must not show it. -->
      <action inline="true" application="set" data="ignore_display_updates=true"/>
      <!-- Each phone that rings notes this call, for report-spam.xml. -->
      <action application="export" data="nolocal:stirgate_call=${stirgate_ref}:${stirgate_number}"/>
      <action application="export" data="nolocal:execute_on_ring_stirgate=execute_extension rang XML stirgate"/>
    </condition>
    <condition field="caller_id_number" expression="^(\+?\d+)$" break="never">
      <action inline="true" application="set" data="stirgate_number=$1"/>
    </condition>
    <!-- The name loses a [V] of the caller's own. It ends where FreeSWITCH would expand or decode it, and before
         / : or @, at which FreeSWITCH would cut a mark off. \x5c is the backslash. -->
    <condition field="caller_id_name" expression='(?i)^(?:[^a-z0-9]{0,30}(?:\[|［)[^a-z0-9]{0,30}(?:v|ｖ|Ｖ|ⅴ|Ⅴ)[^a-z0-9]{0,30}?(?:\]|］))*+\s*([^{\x5c%"/:@\r\n]*)'>
      <action inline="true" application="set" data="stirgate_name=$1"/>
      <action inline="true" application="set_profile_var" data="caller_id_name=$1"/>
    </condition>
    <!-- Who answered: the first of these that holds. \\\$ puts an expansion off until the call has ended. The hook then
         fills in the six tests, and "expand" runs them and the coalesce, which is put off once more. -->
    <condition field="${stirgate_url}" expression=".">
      <action inline="true" application="set" data="stirgate_if_unanswered=\\\${regex(\\\${answer_epoch}|^0$|talk=0&code=\\\${coalesce(\\\${stirgate_code},\\\${regex(\\\${hangup_cause_q850}|^[13]$|404|n)},\\\${sip_invite_failure_status})}|n)}"/>
      <action inline="true" application="set" data="stirgate_if_left=\\\${regex(\\\${stirgate_step}|asking|code=487|n)}"/>
      <action inline="true" application="set" data="stirgate_if_voicemail=\\\${regex(\\\${last_app}\\\${url_encode(\\\${bridge_channel})}|voicemail|answeredBy=voicemail|n)}"/>
      <action inline="true" application="set" data="stirgate_if_person=\\\${regex(\\\${bridge_channel:0:5}|sofia|answeredBy=person&talk=\\\${expr(min(\\\${billmsec},\\\${mduration}-\\\${waitmsec}))}|n)}"/>
      <action inline="true" application="set" data="stirgate_if_queue=\\\${regex(\\\${fifo_status}\\\${cc_side}|.|answeredBy=queue|n)}"/>
      <action inline="true" application="set" data="stirgate_if_menu=\\\${regex(\\\${last_app}|^ivr$|answeredBy=menu|n)}"/>
      <action inline="true" application="set" data="api_reporting_hook=expand curl \\\${stirgate_url}/api/outcomes timeout 2 append_headers 'Authorization: Bearer \\\${stirgate_token}' post ref=\\\${stirgate_ref}&challenge=\\\${stirgate_challenge}&duration=\\\${billmsec}&\\\\\\\${coalesce(\\\${stirgate_if_unanswered},\\\${stirgate_if_left},\\\${stirgate_if_voicemail},\\\${stirgate_if_person},\\\${stirgate_if_queue},\\\${stirgate_if_menu})}"/>
    </condition>
  </extension>
</include>
