using System.Collections.Concurrent;

namespace VBackup.Core.Platform;

/// <summary>
/// Collects the signs that a piece of work is getting on, for the watchdog. The static members concern the work of the
/// calling async flow, so that a walk or a tool deep within a step can report. They do nothing outside watched work.
/// </summary>
internal sealed class Liveness
{
    private const int ChecksBetweenProbes = 2;

    private static readonly AsyncLocal<Liveness?> Current = new();

    private readonly ConcurrentDictionary<Func<Task<bool>>, Task> _probes = [];
    private readonly ConcurrentDictionary<object, Func<bool>> _silences = [];
    private volatile bool _hasProgressed;
    private volatile bool _isStateClosed;
    private volatile int _checksWithoutProgress;

    /// <summary>What the work last said that it was doing.</summary>
    public string? Activity { get; private set; }

    /// <summary>Why the work has failed, if that is known before it has ended.</summary>
    public BackupException? Failure { get; set; }

    /// <summary>How many calls of <see cref="CheckProgress"/> in a row have found none.</summary>
    public int ChecksWithoutProgress => _checksWithoutProgress;

    public bool ExpectsSilence => _silences.Values.Any(isExpected => isExpected());

    /// <summary>The work of the calling async flow. Null outside watched work.</summary>
    public static Liveness? OfCaller => Current.Value;

    public static void NoteProgress(string? activity = null) => Current.Value?.AddProgress(activity);

    /// <summary>Says that the work has failed, and has only its clean-up left to do.</summary>
    public static void NoteFailure(BackupException failure) => Current.Value?.Failure ??= failure;

    /// <summary>Keeps the watchdog from counting a wait that has a time limit of its own.</summary>
    /// <param name="isExpected">Is asked at each check. Null if silence is expected throughout.</param>
    public static IDisposable? ExpectSilence(Func<bool>? isExpected = null)
    {
        if (Current.Value is not { } work)
        {
            return null;
        }

        var key = new object();
        work._silences[key] = isExpected ?? (() => true);
        return new Ending(() => work._silences.TryRemove(key, out _));
    }

    /// <param name="hasProgressed">Is asked now and then, while the work gives no other sign of progress.</param>
    public static IDisposable? AddProbe(Func<Task<bool>> hasProgressed)
    {
        if (Current.Value is not { } work)
        {
            return null;
        }

        work._probes[hasProgressed] = Task.CompletedTask;
        return new Ending(() => work._probes.TryRemove(hasProgressed, out _));
    }

    /// <summary>Counts a change of a figure as progress, such as the position in a file that a library reads.</summary>
    public static IDisposable? Follow(Func<long> figure)
    {
        long? last = null;
        return AddProbe(() =>
        {
            var before = last;
            last = figure();
            return Task.FromResult(before is not null && last != before);
        });
    }

    /// <summary>Throws in work whose job has gone on without it. See <see cref="CloseState"/>.</summary>
    public static void RequireOpenState()
    {
        if (Current.Value is { _isStateClosed: true })
        {
            throw new OperationCanceledException();
        }
    }

    public void AddProgress(string? activity = null)
    {
        _hasProgressed = true;
        Activity = activity ?? Activity;
    }

    /// <summary>Makes this the work of the calling async flow.</summary>
    public void Enter() => Current.Value = this;

    /// <summary>Forbids blocked work to write any state if it wakes up, as other steps may have changed that.</summary>
    public void CloseState() => _isStateClosed = true;

    /// <summary>Whether there was progress since the last call.</summary>
    public bool CheckProgress()
    {
        if (_hasProgressed)
        {
            _hasProgressed = false;
            _checksWithoutProgress = 0;
            return true;
        }

        if (_checksWithoutProgress++ % ChecksBetweenProbes == 0)
        {
            StartProbes();
        }

        return false;
    }

    /// <summary>
    /// A probe may hang like the work itself, so it is not awaited. One that throws has seen no progress.
    /// </summary>
    private void StartProbes()
    {
        foreach (var (probe, lastRun) in _probes.Where(entry => entry.Value.IsCompleted))
        {
            _probes.TryUpdate(probe, Task.Run(() => RunProbeAsync(probe)), lastRun);
        }
    }

    private async Task RunProbeAsync(Func<Task<bool>> probe)
    {
        if (await probe())
        {
            _hasProgressed = true;
        }
    }

    /// <summary>Runs an action when it is first disposed.</summary>
    private sealed class Ending(Action end) : IDisposable
    {
        private Action? _end = end;

        public void Dispose() => Interlocked.Exchange(ref _end, null)?.Invoke();
    }
}
