import { integer, number } from '#libs/config/setting.js';

export class EventSettings {
  @number('The time between heartbeats. Keep it below the idle limit of any load balancer.', {
    min: 0.05,
    max: 3600,
  })
  heartbeatSeconds = 15;

  @integer('Streams that a consumer may have open on one replica. One more is 429.', { min: 1 })
  streamsPerConsumer = 256;
}
