<!-- For conf/dialplan/. It holds the token, so let only FreeSWITCH read it. -->
<include>
  <!-- Where stirgate's http.listen is, and a token of the role pbx. -->
  <X-PRE-PROCESS cmd="set" data="stirgate_url=http://192.0.2.10:8080"/>
  <X-PRE-PROCESS cmd="set" data="stirgate_token=REPLACE-WITH-TOKEN"/>

  <context name="stirgate">
    <!-- Runs on the leg of each phone that an outside call rings, for report-spam.xml. -->
    <extension name="stirgate-rang">
      <condition field="${dialed_user}" expression=".">
        <action inline="true" application="set" data="stirgate_noted=${hash(insert/stirgate-last/${dialed_user}@${dialed_domain}/${stirgate_call})}"/>
      </condition>
    </extension>
  </context>
</include>
