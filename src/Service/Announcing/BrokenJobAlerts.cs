using VBackup.Core;
using VBackup.Core.Notifying;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting.Notifying;
using VBackup.Service.Scheduling;

namespace VBackup.Service.Announcing;

/// <summary>
/// Notifies about jobs that cannot be read, once for each error.
/// Such a job has no schedule, so no run would ever fail for it.
/// </summary>
internal sealed class BrokenJobAlerts(
    JobCache jobCache, Notifications notifications, SecretMask mask, TimeProvider clock)
{
    // An error is reported only after it has lasted this long,
    // so that a user who edits a file is not told of each save.
    private static readonly TimeSpan Grace = TimeSpan.FromMinutes(1);

    // An alert that could not be delivered, because reporting.json was broken too,
    // is removed from here and so sent again.
    private readonly List<(string Error, Task<bool> Delivery)> _alerts = [];

    private Dictionary<string, long> _firstSeen = [];

    public async Task RunAsync(CancellationToken stop)
    {
        using var timer = new PeriodicTimer(OverdueAlerts.Period, clock);
        do
        {
            Check();
        }
        while (await timer.WaitForNextTickAsync(stop));
    }

    private void Check()
    {
        var errors = jobCache.Jobs.Select(entry => entry.Error)
            .Append(jobCache.FatalError)
            .OfType<string>()
            .Distinct()
            .ToList();
        var now = clock.GetTimestamp();
        _firstSeen = errors.ToDictionary(error => error, error => _firstSeen.GetValueOrDefault(error, now));
        _alerts.RemoveAll(alert => !errors.Contains(alert.Error));
        _alerts.RemoveAll(alert => alert.Delivery is { IsCompletedSuccessfully: true, Result: false });

        var unreported = errors.Where(error => clock.GetElapsedTime(_firstSeen[error]) >= Grace)
            .Except(_alerts.Select(alert => alert.Error))
            .ToList();
        if (unreported.Count > 0)
        {
            var delivery = notifications.PostAsync(CreateNotice(unreported));
            _alerts.AddRange(unreported.Select(error => (error, delivery)));
        }
    }

    private Notice CreateNotice(List<string> errors)
    {
        var jobs = jobCache.Jobs.Where(entry => errors.Contains(entry.Error!)).ToList();
        var headline = jobs switch
        {
            [] => "no job can run",
            [var only] => $"{only.Name} cannot run",
            _ => $"{Words.Count(jobs.Count, "job")} cannot run",
        };
        var text = mask.Apply(string.Join('\n', errors));
        return new Notice(NoticeKind.Broken, Severity.Failure, headline, text, clock.GetUtcNow());
    }
}
