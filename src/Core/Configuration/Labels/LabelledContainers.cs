using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Labels;

/// <summary>
/// Lists the containers that have vbackup's labels. An engine that hangs is soon given up, because every reading of
/// the config waits for this, also for the jobs that use no Docker.
/// </summary>
internal sealed class LabelledContainers(Func<IContainerEngine> connect)
{
    private static readonly TimeSpan UsualTime = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan TimeToShowLife = TimeSpan.FromSeconds(7);

    private Task _unansweredRequest = Task.CompletedTask;

    // Blocking is safe: the rest of the config is read synchronously too, and no thread here has a context to
    // deadlock on.
    public List<Container> List(string prefix) => ListAsync(prefix).GetAwaiter().GetResult();

    private static async Task<List<Container>> AskAsync(IContainerEngine engine, string prefix)
    {
        var enable = await engine.ListAsync($"{prefix}.enable", CancellationToken.None);
        var enabled = await engine.ListAsync($"{prefix}.enabled", CancellationToken.None);
        return [.. enable.Concat(enabled).DistinctBy(container => container.Id)];
    }

    private static BackupException Silence() => new("Docker does not answer.");

    private async Task<List<Container>> ListAsync(string prefix)
    {
        if (!_unansweredRequest.IsCompleted)
        {
            throw Silence();
        }

        var engine = connect();
        var listing = AskAsync(engine, prefix);
        try
        {
            // A list of many containers may take long. An engine that answers another request is only slow.
            if (!await listing.EndsWithinAsync(UsualTime))
            {
                _unansweredRequest = Task.WhenAny(listing, engine.DescribeAsync(CancellationToken.None));
                if (!await _unansweredRequest.EndsWithinAsync(TimeToShowLife))
                {
                    throw Silence();
                }
            }

            return await listing;
        }
        finally
        {
            _ = _unansweredRequest.ContinueWith(_ => engine.Dispose(), TaskScheduler.Default);
        }
    }
}
