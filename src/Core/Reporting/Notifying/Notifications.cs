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
        var id = Guid.NewGuid();
        var results = new List<StepResult>();
        var audience = new Lazy<Audience>(Load);
        var hasStarted = false;
        var isWanted = !onlyKills;
        string? trouble = null;
        events.Subscribe(Follow);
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
            var isRepeat = false;
            if (request.Unattended)
            {
                var previousTrouble = Interlocked.Exchange(ref _troubleOfLastTick, trouble);
                isRepeat = previousTrouble == trouble;
            }

            var hasNews = results.Count > 0 || (trouble is not null && !isRepeat);
            if (isWanted && hasNews && audience.Value is { Recipients.Count: > 0 } listeners)
            {
                var interruption = cancel.IsCancellationRequested && !results.Exists(result => result.IsFailure)
                    ? "interrupted"
                    : null;
                string[] problems =
                    [.. new[] { trouble, interruption }.OfType<string>(), .. listeners.Errors.Select(mask.Apply)];
                _ = PostAsync(listeners, RunSummary.Of(id, request.Operation, results, problems, clock.GetUtcNow()));
            }
        }

        void Follow(RunEvent runEvent)
        {
            isWanted |= runEvent is StepKilled;
            if ((runEvent.StepEnding ?? (runEvent as StepPassedOver)?.Result) is { } result)
            {
                results.Add(result);
            }
            else if (runEvent is JobStarted && !hasStarted)
            {
                hasStarted = true;
                _ = PostAsync(
                    audience.Value,
                    new Notice(NoticeKind.Started, Severity.Success, "started", "", clock.GetUtcNow())
                    {
                        Id = id,
                        Operation = request.Operation,
                    });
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

    public async ValueTask DisposeAsync() =>
        await Task.WhenAll(_outboxes.Values.Select(outbox => outbox.DisposeAsync().AsTask()));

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

        try
        {
            notice.Outstanding =
            [
                .. from entry in loader.Load().Jobs
                   let finding = statuses.Read(entry, notice.Time).Assess(notice.Time)
                   where finding.Health >= Health.Overdue
                   select $"{entry.Name}: {finding.Reason}",
            ];
        }
        catch (Exception error)
        {
            notice.Outstanding = [mask.Apply(BackupException.Explain(error))];
        }
    }

    /// <param name="Errors">Why other reporters cannot be used.</param>
    private sealed record Audience(List<NotifierClient> Recipients, List<string> Errors);
}
