namespace VBackup.Core.Engine.Steps;

/// <summary>The work that the watchdog has given up on, and that is still blocked.</summary>
/// <param name="parent">Also learns of the work. The service has one list for all its requests.</param>
internal sealed class AbandonedWork(AbandonedWork? parent = null)
{
    private readonly List<Task> _work = [];

    /// <summary>Ends when all the work so far has ended.</summary>
    public Task Ended
    {
        get
        {
            lock (_work)
            {
                _work.RemoveAll(work => work.IsCompleted);
                return Task.WhenAll(_work);
            }
        }
    }

    public bool Exists
    {
        get
        {
            lock (_work)
            {
                return _work.Exists(work => !work.IsCompleted);
            }
        }
    }

    public void Add(Task work)
    {
        parent?.Add(work);
        lock (_work)
        {
            _work.RemoveAll(earlier => earlier.IsCompleted);
            _work.Add(work);
        }
    }
}
