using Serilog;
using VBackup.Core.Configuration;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Notifying;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting.Status;
using VBackup.Core.State.Locks;

namespace VBackup.Core.Reporting.Notifying;

/// <summary>
/// Turns a process's runs into notices, and posts those to the notifiers that want them. No run ever waits for a
/// delivery.
/// </summary>
internal sealed class Notifications(
    ConfigLoader loader,
    JobStatusReader statuses,
    SecretResolver secrets,
    SecretMask mask,
    TimeProvider clock,
    ILogger log)
    : IAsyncDisposable
{
    private static readonly TimeSpan TimeToReadStatuses = TimeSpan.FromSeconds(20);

    // Each reading of the reporting file makes new notifiers.
    // A notifier finds its outbox again by its type, its position among the notifiers of that type, and their number.
    private readonly Dictionary<(string Type, int Index, int Count), Outbox> _outboxes = [];
    private volatile List<NotifierClient> _lastRecipients = [];
    private string? _troubleOfLastTick;

    /// <summary>Performs a run, with its locking and loading, and posts a summary however the run ends.</summary>
    /// <param name="events">The run's events.</param>
    /// <param name="onlyKills">
    /// Posts the summary only if the run finds a killed step, which no later run would find again.
    /// </param>
    public async Task<T> AroundAsync<T>(
        RunRequest request, EventBus events, Func<Task<T>> run, CancellationToken cancel, bool onlyKills = false)
    {
        var audience = new Lazy<Audience>(Load);
        using var follower = new RunFollower(request.Operation, onlyKills, Post, clock);
        string? trouble = null;
        events.Subscribe(follower.Follow);
        try
        {
            return await run();
        }
        catch (Exception error)
            when (error is not (LockedException or UsageException) && !cancel.IsCancellationRequested)
        {
            trouble = mask.Apply(BackupException.Explain(error));
            throw;
        }
        finally
        {
            var isRepeat = request.Unattended && Interlocked.Exchange(ref _troubleOfLastTick, trouble) == trouble;
            follower.Finish(trouble, isRepeat, cancel.IsCancellationRequested);
        }

        void Post(Func<IReadOnlyList<string>, Notice> write)
        {
            if (audience.Value is { Recipients.Count: > 0 } listeners)
            {
                _ = PostAsync(listeners, write([.. listeners.Errors.Select(mask.Apply)]));
            }
        }
    }

    /// <returns>
    /// A task that ends with the last try. False if the notice is still to be sent, because the process ended or the
    /// notifiers' config cannot be read.
    /// </returns>
    public Task<bool> PostAsync(Notice notice) => PostAsync(Load(), notice);

    /// <summary>
    /// Reads the notifiers now, so that a later mistake in the reporting file does not silence a service.
    /// </summary>
    public void RememberRecipients() => Load();

    /// <summary>Tries each notifier once, whatever its <c>on</c> says.</summary>
    /// <returns>The notifiers in the order of the file, each with the reason if its delivery failed.</returns>
    public async Task<(string Type, string? Problem)[]> TestAsync(CancellationToken cancel)
    {
        const string Text = "This is a test from `vbackup validate --notify`. Reports reach you here.";
        var audience = Load();
        var notice = new Notice(NoticeKind.Test, Severity.Success, "test", Text, clock.GetUtcNow());
        AddOutstanding(audience, notice);
        return await Task.WhenAll(
            audience.Recipients.Select(
                async recipient => (recipient.Type, (await recipient.TryAsync(notice, cancel))?.Message)));
    }

    public async ValueTask DisposeAsync()
    {
        List<Outbox> outboxes;
        lock (_outboxes)
        {
            outboxes = [.. _outboxes.Values];
        }

        await Task.WhenAll(outboxes.Select(outbox => outbox.DisposeAsync().AsTask()));
    }

    private Audience Load()
    {
        var errors = new List<string>();
        var notifiers = loader.LoadReporters(errors).Where(reporter => reporter.Abilities.Notifier is not null);
        List<NotifierClient> recipients =
            [.. notifiers.Select(reporter => new NotifierClient(reporter, secrets, mask))];

        // A typo, or a config folder that is no longer mounted, must not silence the notifiers, so those of the last
        // reading stay in use.
        if (errors.Count > 0
            || !(File.Exists(loader.Settings.ReportingFile) || Directory.Exists(loader.Settings.JobsDirectory)))
        {
            foreach (var former in _lastRecipients.GroupBy(recipient => recipient.Type))
            {
                if (recipients.Count(recipient => recipient.Type == former.Key) < former.Count())
                {
                    recipients = [.. recipients.Where(recipient => recipient.Type != former.Key), .. former];
                }
            }
        }

        _lastRecipients = recipients;
        return new Audience(recipients, errors);
    }

    private async Task<bool> PostAsync(Audience audience, Notice notice)
    {
        AddOutstanding(audience, notice);
        List<Task<bool>> deliveries =
        [
            .. from ofType in audience.Recipients.GroupBy(recipient => recipient.Type)
               from entry in ofType.Index()
               where entry.Item.Notifier.Wants(notice)
               select OutboxOf((ofType.Key, entry.Index, ofType.Count()), entry.Item).PostAsync(entry.Item, notice),
        ];
        if (deliveries.Count == 0)
        {
            return audience.Errors.Count == 0;
        }

        var settled = await Task.WhenAll(deliveries);
        return !settled.Contains(false);
    }

    private Outbox OutboxOf((string, int, int) key, NotifierClient recipient)
    {
        lock (_outboxes)
        {
            if (!_outboxes.TryGetValue(key, out var outbox))
            {
                outbox = new Outbox(recipient, log);
                _outboxes[key] = outbox;
            }

            return outbox;
        }
    }

    /// <summary>
    /// Lists the failed and overdue jobs in a notice. One job's success must not turn a monitor green while another job
    /// is still failing.
    /// </summary>
    private void AddOutstanding(Audience audience, Notice notice)
    {
        if (notice.Kind == NoticeKind.Started || !audience.Recipients.Exists(recipient => recipient.Notifier.IsMonitor))
        {
            return;
        }

        // The alert must not wait for a state folder that hangs.
        var finding = Task.Run(() => FindOutstanding(notice.Time));
        notice.Outstanding = finding.Wait(TimeToReadStatuses) ? finding.Result : ["the jobs' states cannot be read"];
    }

    private List<string> FindOutstanding(DateTimeOffset now)
    {
        try
        {
            return
            [
                .. from entry in loader.Load().Jobs
                   let finding = statuses.Read(entry, now).Assess(now)
                   where finding.Health >= Health.Overdue
                   select $"{entry.Name}: {finding.Reason}",
            ];
        }
        catch (Exception error)
        {
            return [mask.Apply(BackupException.Explain(error))];
        }
    }

    /// <param name="Errors">Why other reporters cannot be used.</param>
    private sealed record Audience(List<NotifierClient> Recipients, List<string> Errors);
}
