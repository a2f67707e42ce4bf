using VBackup.Core.Notifying;
using VBackup.Core.Planning;

namespace VBackup.Core.Reporting.Notifying;

/// <summary>
/// Decides which notices one run gives: its start, its summary, and a summary so far if a failure would otherwise have
/// to wait for a long upload or a disk that hangs.
/// </summary>
/// <param name="onlyKills">Gives a summary only if the run finds a killed step.</param>
/// <param name="post">
/// Posts the notice that its argument writes, which gets the reasons why some reporters cannot be used.
/// </param>
internal sealed class RunFollower(
    Operation operation, bool onlyKills, Action<Func<IReadOnlyList<string>, Notice>> post, TimeProvider clock)
    : IDisposable
{
    // How long news waits for the end of the run, so that an ordinary run gives one message.
    private static readonly TimeSpan PatienceAfterStall = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan PatienceAfterFailure = TimeSpan.FromMinutes(15);

    private readonly Guid _id = Guid.NewGuid();
    private readonly Lock _gate = new();
    private readonly List<StepResult> _results = [];
    private readonly List<ITimer> _timers = [];
    private List<StepResult> _reported = [];
    private bool _isWanted = !onlyKills;
    private bool _hasStarted;
    private bool _hasFinished;

    public void Follow(RunEvent runEvent)
    {
        using var turn = _gate.EnterScope();
        _isWanted |= runEvent is StepKilled;
        if (runEvent is StepStalled stall)
        {
            Add(stall.Result, PatienceAfterStall);
        }
        else if ((runEvent.StepEnding ?? (runEvent as StepPassedOver)?.Result) is { } result)
        {
            Add(result, PatienceAfterFailure);
        }
        else if (runEvent is JobStarted && !_hasStarted)
        {
            _hasStarted = true;
            post(_ => new Notice(NoticeKind.Started, Severity.Success, "started", "", clock.GetUtcNow())
            {
                Id = _id,
                Operation = operation,
            });
        }
    }

    /// <param name="trouble">What went wrong outside any step.</param>
    /// <param name="isRepeat">Whether the last run of the service's timer had the same trouble.</param>
    public void Finish(string? trouble, bool isRepeat, bool isCancelled)
    {
        using var turn = _gate.EnterScope();
        _hasFinished = true;
        var interruption = isCancelled && !_results.Exists(result => result.IsFailure) ? "interrupted" : null;
        var hasResults = _reported.Count == 0 ? _results.Count > 0 : Unreported().Any();
        if (hasResults || (trouble is not null && !isRepeat))
        {
            PostSummary([.. new[] { trouble, interruption }.OfType<string>()]);
        }
    }

    public void Dispose() => _timers.ForEach(timer => timer.Dispose());

    private static bool IsSameStep(StepResult first, StepResult second) =>
        (first.Job, first.Step, first.Name, first.Started) == (second.Job, second.Step, second.Name, second.Started);

    /// <summary>The end of a stalled step takes the place of the result that its stall gave.</summary>
    private void Add(StepResult result, TimeSpan patience)
    {
        _results.RemoveAll(earlier => earlier.IsFailure && IsSameStep(earlier, result));
        _results.Add(result);
        if (result.IsFailure && !_hasFinished)
        {
            _timers.Add(clock.CreateTimer(_ => PostSummarySoFar(), state: null, patience, Timeout.InfiniteTimeSpan));
        }
    }

    private IEnumerable<StepResult> Unreported() => _results.Where(result => result.Outcome != Outcome.Skipped
        && !_reported.Exists(reported => IsSameStep(reported, result) && reported.Message == result.Message));

    private void PostSummarySoFar()
    {
        using var turn = _gate.EnterScope();
        if (!_hasFinished && Unreported().Any(result => result.IsFailure))
        {
            PostSummary([]);
        }
    }

    private void PostSummary(string[] problems)
    {
        if (_isWanted)
        {
            _reported = [.. _results];
            post(errors => RunSummary.Of(_id, operation, _results, [.. problems, .. errors], clock.GetUtcNow()));
        }
    }
}
