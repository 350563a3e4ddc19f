// A real Asterisk on loopback, with a configuration of our own: the stock one listens on every address.
import { existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { writeWav } from '../../../dist/media/audio/wav.js';

const ROOT = process.env.ASTERISK_ROOT;
if (!ROOT) throw new Error('Run these tests with "make test-pbx", which finds an Asterisk.');

const inRoot = (...paths) => paths.map((path) => join(ROOT, path)).filter(existsSync);
const ARCHITECTURE = readdirSync(join(ROOT, 'usr/lib')).find((name) => name.endsWith('-linux-gnu'));
const LIBRARIES = inRoot(`usr/lib/${ARCHITECTURE}`, `lib/${ARCHITECTURE}`, 'usr/lib');
const [MODULE_FOLDER] = inRoot(`usr/lib/${ARCHITECTURE}/asterisk/modules`, 'usr/lib/asterisk/modules');
/** Another Debian's Asterisk runs under that Debian's loader, so that it needs no chroot. */
const [LOADER] = LIBRARIES.flatMap((folder) =>
  readdirSync(folder).flatMap((name) => (/^ld-(linux.*\.so\.\d|2\.\d+\.so)$/.test(name) ? join(folder, name) : [])),
).sort();

const MODULES =
  `res_sorcery_config res_sorcery_memory res_sorcery_astdb res_pjproject res_pjsip res_pjsip_session res_pjsip_pubsub
  res_pjsip_sdp_rtp res_pjsip_caller_id res_pjsip_header_funcs res_pjsip_endpoint_identifier_ip res_pjsip_dtmf_info
  res_pjsip_diversion res_pjsip_authenticator_digest res_pjsip_rfc3326 res_rtp_asterisk res_srtp res_timing_timerfd res_curl res_musiconhold res_adsi res_smdi
  res_cdrel_custom chan_pjsip pbx_config bridge_simple bridge_holding codec_ulaw codec_alaw format_wav format_pcm cdr_csv
  app_dial app_stack app_exec app_read app_playback app_queue app_voicemail app_verbose func_callerid func_cdr func_channel
  func_curl func_cut func_db func_dialplan func_env func_groupcount func_json func_logic func_math func_sprintf func_strings func_uri`
    .split(/\s+/)
    .filter((name) => existsSync(join(MODULE_FOLDER, `${name}.so`)));

const tone = (seconds) => Int16Array.from({ length: 8000 * seconds }, (_, at) => 3000 * Math.sin(at / 3));

/** `files` go into its configuration folder. */
export async function startAsterisk(rig, files, moreModules = []) {
  const folders = {
    etc: 'etc',
    varlib: 'lib',
    db: 'lib',
    key: 'lib',
    agi: 'lib',
    spool: 'spool',
    run: 'run',
    log: 'log',
    cache: 'lib',
  };
  for (const name of ['lib', 'spool/tmp', 'spool/outgoing', 'run', 'log/cdr-csv'])
    mkdirSync(rig.path(`asterisk/${name}`), { recursive: true });
  const all = {
    'asterisk.conf': `[directories]
      ${Object.entries(folders)
        .map(([key, name]) => `ast${key}dir => ${rig.path(`asterisk/${name}`)}`)
        .join('\n')}
      astmoddir => ${MODULE_FOLDER}
      astdatadir => ${join(ROOT, 'usr/share/asterisk')}
      [options]
      verbose = 3`,
    'modules.conf': `[modules]\nautoload = no\n${[...MODULES, ...moreModules].map((name) => `load => ${name}.so`).join('\n')}`,
    'logger.conf': '[logfiles]\nconsole => warning,error,verbose(3)',
    'cdr.conf': '[general]\nunanswered = yes\n[csv]\nusegmtime = yes\nloguniqueid = yes\nloguserfield = yes',
    'rtp.conf': '[general]\nrtpstart = 33000\nrtpend = 33999\nicesupport = no',
    'stasis.conf': '',
    ...files,
  };
  for (const [name, text] of Object.entries(all)) rig.write(`asterisk/etc/${name}`, `${text}\n`);
  rig.write('asterisk/lib/greeting.wav', writeWav(tone(20)));
  const command = [
    '--library-path',
    LIBRARIES.join(':'),
    join(ROOT, 'usr/sbin/asterisk'),
    '-C',
    rig.path('asterisk/etc/asterisk.conf'),
  ];
  const program = rig.start('asterisk', LOADER, [...command, '-f', '-n', '-vvv']);
  await program.printed(/Asterisk Ready/);
  return { program, command: [LOADER, ...command], cli: (line) => rig.run(LOADER, [...command, '-rx', line]) };
}

/** Has an Asterisk with the module `pbx_spool` place a call, and run `context` once it is answered. */
export function placeCall(rig, { channel, caller, context }) {
  const text = `Channel: PJSIP/${channel}\nCallerID: <${caller}>\nSetvar: NAME=${caller}\nContext: ${context}\nExtension: s\n`;
  renameSync(rig.write(`${caller}.call`, text), rig.path(`asterisk/spool/outgoing/${caller}.call`));
}
