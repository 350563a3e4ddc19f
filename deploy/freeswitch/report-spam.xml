<!-- For conf/dialplan/default/. A phone reports its last call as spam by dialling *77, the spam.report-code of
     stirgate.yaml. stirgate reports the last call to the number that this call comes from, so each user's
     outbound_caller_id_number must be that phone's outside number. Replace 192.0.2.10 with stirgate's address. -->
<include>
  <extension name="stirgate-report">
    <condition field="destination_number" expression="^\*77$">
      <action application="set" data="effective_caller_id_number=${outbound_caller_id_number}"/>
      <action application="bridge" data="sofia/external/*77@192.0.2.10"/>
    </condition>
  </extension>
</include>
