using VBackup.Core;
using VBackup.Core.Notifying;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting.Notifying;
using VBackup.Service.Scheduling;

namespace VBackup.Service.Announcing;

/// <summary>A job that cannot be read has no schedule, so no run would ever fail for it. This says so, once for each error.</summary>
internal sealed class BrokenJobAlerts(JobCache jobCache, Notifications notifications, SecretMask mask, TimeProvider clock)
{
    // Whoever is editing a file needs no message about each save.
    private static readonly TimeSpan Grace = TimeSpan.FromMinutes(1);

    // One that had nobody to go to, because reporting.json was broken too, is told again.
    private readonly List<(string Error, Task<bool> Delivery)> _told = [];

    public async Task RunAsync(CancellationToken stop)
    {
        using var timer = new PeriodicTimer(OverdueAlerts.Period, clock);
        var firstSeen = new Dictionary<string, long>();
        do
        {
            var errors = jobCache.Jobs.Select(entry => entry.Error).Append(jobCache.FatalError).OfType<string>().Distinct().ToList();
            firstSeen = errors.ToDictionary(error => error, error => firstSeen.GetValueOrDefault(error, clock.GetTimestamp()));
            _told.RemoveAll(told => !errors.Contains(told.Error) || told.Delivery is { IsCompletedSuccessfully: true, Result: false });
            var lasting = errors.Where(error => clock.GetElapsedTime(firstSeen[error]) >= Grace);
            if (lasting.Except(_told.Select(told => told.Error)).ToList() is [_, ..] news)
            {
                var delivery = notifications.PostAsync(CreateNotice(news));
                _told.AddRange(news.Select(error => (error, delivery)));
            }
        }
        while (await timer.WaitForNextTickAsync(stop));
    }

    private Notice CreateNotice(List<string> errors)
    {
        var jobs = jobCache.Jobs.Where(entry => errors.Contains(entry.Error!)).ToList();
        var headline =
            jobs.Count == 0 ? "no job can run" : $"{(jobs is [var only] ? only.Name : Words.Count(jobs.Count, "job"))} cannot run";
        return new Notice(
            NoticeKind.Broken, Severity.Failure, headline, mask.Apply(string.Join('\n', errors)), clock.GetUtcNow());
    }
}
