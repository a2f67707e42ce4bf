using Serilog;
using VBackup.Core.Reporting;

namespace VBackup.Core.Engine.Steps;

/// <summary>
/// Hands each event to every listener. A listener's trouble, a full disk or a closed terminal say,
/// never disturbs the run. So nothing that the safety of a step depends on may be done by a listener.
/// </summary>
internal sealed class EventBus(ILogger log)
{
    private readonly List<Action<RunEvent>> _listeners = [];
    private readonly Lock _gate = new();

    public void Subscribe(Action<RunEvent> listener)
    {
        lock (_gate)
        {
            _listeners.Add(listener);
        }
    }

    public void Unsubscribe(Action<RunEvent> listener)
    {
        lock (_gate)
        {
            _listeners.Remove(listener);
        }
    }

    public void Publish(RunEvent runEvent)
    {
        lock (_gate)
        {
            foreach (var listener in _listeners)
            {
                try
                {
                    listener(runEvent);
                }
                catch (Exception error)
                {
                    log.Warning("could not record what happened: {Problem:l}", error.Message);
                }
            }
        }
    }
}
