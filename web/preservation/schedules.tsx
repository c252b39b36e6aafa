import ms from 'ms';
import { PURPOSES, type Schedule } from '../../model/preservation/schedules.js';
import { adminView } from '../kit/admin-frame.js';
import { Form } from '../kit/forms.js';
import { Badge, Table, When } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';

const SETTINGS: Record<Schedule['name'], string> = {
  fixity: 'WHARF_VERIFY_INTERVAL',
  purge: 'WHARF_PURGE_INTERVAL',
  sweep: 'WHARF_SWEEP_INTERVAL',
};

export const schedulesScreen: Screen = {
  path: '/admin/schedules',
  audience: 'administrator',
  async show({ client }) {
    const rows = (await client.storage.listSchedules()).items.map(({ name, everyMs, paused, lastRunAt, nextRunAt }) => [
      <>
        <strong>{name}</strong>
        <p class="hint">
          {PURPOSES[name]} Set by <code>{SETTINGS[name]}</code>.
        </p>
      </>,
      ms(everyMs, { long: true }).replace(' ', '\u00a0'),
      lastRunAt ? <When time={lastRunAt} /> : 'not yet',
      paused ? <Badge tone="warn">Paused</Badge> : <When time={nextRunAt} />,
      <div class="buttons">
        <Form action="run" on={{ name }} submit="Run now" subject={name} />
        <Form action={paused ? 'resume' : 'pause'} on={{ name }} submit={paused ? 'Resume' : 'Pause'} subject={name} />
      </div>,
    ]);
    return adminView(
      'Schedules',
      <Table
        label="Schedules"
        columns={['Schedule', 'Every', 'Last', 'Next', '_Actions']}
        rows={rows}
        empty="A worker sets the schedules up when it starts. Is one running?"
      />,
    );
  },
  actions: {
    run: ({ client }, form) => client.storage.runSchedule(form.text('name')).then(noting('It has been started.')),
    pause: ({ client }, form) => client.storage.pauseSchedule(form.text('name'), true).then(noting('It is paused.')),
    resume: ({ client }, form) => client.storage.pauseSchedule(form.text('name'), false).then(noting('It runs again.')),
  },
};
