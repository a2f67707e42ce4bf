namespace VBackup.Core.Onboarding.Probing;

internal enum ProbeOutcome
{
    Ok,

    /// <summary>The probe failed, but may succeed once a device is awake or a hook has run.</summary>
    Unknown,
    Failed,
}

/// <summary>One try at something that a run depends on.</summary>
internal sealed record Probe(string Subject, ProbeOutcome Outcome, string Message)
{
    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(5);

    /// <summary>Whether trying again is pointless, as with a wrong key.</summary>
    private bool IsFinal { get; init; }

    private bool IsRetryableFailure => Outcome == ProbeOutcome.Failed && !IsFinal;

    /// <param name="attempt">Returns a description of what it found, or throws.</param>
    public static async Task<Probe> TryAsync(
        string subject, Func<CancellationToken, Task<string>> attempt, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeLimit);
        try
        {
            return new Probe(subject, ProbeOutcome.Ok, await attempt(limit.Token));
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            var cause = limit.IsCancellationRequested
                ? $"no answer within {Words.Duration(TimeLimit)}"
                : BackupException.Explain(error);
            return new Probe(subject, ProbeOutcome.Failed, cause)
            {
                IsFinal = error is BackupException { IsFinal: true },
            };
        }
    }

    /// <summary>Adds a remedy to a failure. A final failure stays as it is, because it names its own remedy.</summary>
    public Probe Advising(string remedy) =>
        IsRetryableFailure ? this with { Message = $"{Message.TrimEnd('.')}. {remedy}" } : this;

    /// <summary>Turns a failure that a real run may not meet into an unknown outcome, and says why.</summary>
    public Probe Excused(string excuse) =>
        IsRetryableFailure ? Advising(excuse) with { Outcome = ProbeOutcome.Unknown } : this;

    public override string ToString() => $"{Subject}: {Message}";
}
