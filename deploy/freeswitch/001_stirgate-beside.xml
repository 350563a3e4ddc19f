<!-- stirgate beside FreeSWITCH. For conf/dialplan/public/, with 000_stirgate.xml. It asks stirgate about each call and
     does as it says. Without an answer in 2 s, the call goes on to your own extensions unmarked. -->
<include>
  <extension name="stirgate-screen" continue="true">
    <condition field="${stirgate_step}" expression="^new$">
      <action inline="true" application="set" data="stirgate_step=done"/>
    </condition>
    <!-- For 30 minutes after an emergency call, any call may be the call back. -->
    <condition field="${hash(select/stirgate/emergency)}" expression="^$"/>
    <!-- uuid_getvar reads a header without expanding it. Of this one, only the address is sent. -->
    <condition field="${uuid_getvar(${uuid} sip_i_p_asserted_identity[0])}" expression="(\x3c[\w:@;=+.-]+\x3e)[^\x3e]*$" break="never">
      <action inline="true" application="set" data="stirgate_asserted=$1"/>
    </condition>
    <condition>
      <action inline="true" application="set" data="stirgate_form=callId=${uuid}&canAsk=${file_exists($${sounds_dir}/stirgate/0.wav)}&name=${url_encode(${stirgate_name})}"/>
      <action inline="true" application="set" data="stirgate_form=${stirgate_form}&caller=${url_encode(${caller_id_number})}&called=${url_encode(${destination_number})}"/>
      <action inline="true" application="set" data="stirgate_form=${stirgate_form}&headers.To=${url_encode(sip:${sip_to_uri})}&headers.Privacy=${url_encode(${sip_Privacy})}"/>
      <action inline="true" application="set" data="stirgate_form=${stirgate_form}&headers.P-Asserted-Identity=${url_encode(${stirgate_asserted})}"/>
      <action inline="true" application="set" data="stirgate_form=${stirgate_form}&headers.P-Attestation-Indicator=${url_encode(${sip_h_P-Attestation-Indicator})}"/>
      <action inline="true" application="set" data="stirgate_form=${stirgate_form}&headers.X-Twilio-VerStat=${url_encode(${sip_h_X-Twilio-VerStat})}"/>
      <action inline="true" application="set" data="stirgate_form=${stirgate_form}&identity=${url_encode(${uuid_getvar(${uuid} sip_identity[0])})}"/>
      <action inline="true" application="set" data="stirgate_form=${stirgate_form}&identity=${url_encode(${uuid_getvar(${uuid} sip_identity[1])})}"/>
      <action inline="true" application="set" data="stirgate_form=${stirgate_form}&identity=${url_encode(${uuid_getvar(${uuid} sip_identity[2])})}"/>
      <action inline="true" application="set" data="stirgate_form=${replace(${stirgate_form}|=_undef_|=)}"/>
    </condition>
    <!-- curl decodes its data once, so each % goes as %25. The answer is kept without any {, which a signed name may hold. -->
    <condition field="${curl(${stirgate_url}/api/screen timeout 2 append_headers 'Authorization: Bearer ${stirgate_token}' post ${replace(${stirgate_form}|%|%25)})}"
               expression='^\{([^{]*)(?:.*("elseAction":[^{]*))?(?:.*("digit":[^{]*))?'>
      <action inline="true" application="set" data='stirgate_answer=$1"$2"$3'/>
    </condition>
    <condition field="${stirgate_answer}" expression='"ref":"([\w-]+)"' break="never">
      <action inline="true" application="set" data="stirgate_ref=$1"/>
    </condition>
    <condition field="${stirgate_answer}" expression='"name":"([^"\x5c%/:@]+)' break="never">
      <action inline="true" application="set" data="effective_caller_id_name=$1"/>
    </condition>
    <condition field="${stirgate_answer}" expression='(?=.*"action":"(\w+)")(?=.*"to":"(?:sips?:|tel:)?([\w*#+.-]+))?'>
      <action inline="true" application="set" data="stirgate_step=$1"/>
      <action inline="true" application="set" data="stirgate_to=$2"/>
    </condition>
  </extension>
  <extension name="stirgate-unscreened" continue="true">
    <condition field="${stirgate_ref}" expression="^$">
      <action inline="true" application="unset" data="api_reporting_hook"/>
    </condition>
  </extension>

  <extension name="stirgate-ask">
    <condition field="${stirgate_step}" expression="^challenge$"/>
    <condition field="${stirgate_answer}" expression='(?=.*"digit":"?(\d))(?=.*"tries":(\d+))(?=.*"wait":(\d+))'>
      <action application="set" data="stirgate_step=asking"/>
      <action application="answer"/>
      <action application="sleep" data="500"/>
      <action application="play_and_get_digits" data="1 1 $2 ${3}000 none $${sounds_dir}/stirgate/$1.wav silence_stream://250 stirgate_key ^$1$"/>
      <action application="transfer" data="${destination_number}"/>
    </condition>
  </extension>
  <extension name="stirgate-asked" continue="true">
    <condition field="${stirgate_step}" expression="^asking$"/>
    <condition field="${stirgate_key}" expression="^$">
      <anti-action inline="true" application="set" data="stirgate_challenge=passed"/>
      <anti-action inline="true" application="set" data="stirgate_step=done"/>
      <action inline="true" application="set" data="stirgate_challenge=failed"/>
    </condition>
    <condition field="${stirgate_answer}" expression='"elseName":"([^"\x5c%/:@]+)' break="never">
      <action inline="true" application="set" data="effective_caller_id_name=$1"/>
    </condition>
    <condition field="${stirgate_answer}" expression='(?=.*"elseAction":"(\w+)")(?=.*"elseTo":"(?:sips?:|tel:)?([\w*#+.-]+))?'>
      <action inline="true" application="set" data="stirgate_step=$1"/>
      <action inline="true" application="set" data="stirgate_to=$2"/>
    </condition>
  </extension>

  <extension name="stirgate-divert">
    <condition field="${stirgate_step}" expression="^divert$">
      <action application="set" data="stirgate_step=done"/>
      <action application="transfer" data="${stirgate_to}"/>
    </condition>
  </extension>
  <extension name="stirgate-reject">
    <condition field="${stirgate_step}" expression="^reject$"/>
    <condition field="${stirgate_answer}" expression='"code":(\d+)' break="never">
      <action application="set" data="stirgate_code=$1"/>
      <action application="respond" data="$1"/>
    </condition>
    <condition>
      <action application="hangup" data="CALL_REJECTED"/>
    </condition>
  </extension>
</include>
