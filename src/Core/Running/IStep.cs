using VBackup.Core.Contracts;
using VBackup.Core.State;

namespace VBackup.Core.Running;

/// <summary>The work of a backup or a sync, between its hooks.</summary>
internal interface IStep
{
    /// <summary>What <see cref="RunAsync"/> would do. It applies the same guards, and changes nothing.</summary>
    /// <param name="state">The state as it would be by then.</param>
    Task<IReadOnlyList<string>> DescribeAsync(JobState state, CancellationToken cancel);

    Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel);
}

/// <summary>What a step that reached its end has to say.</summary>
internal sealed record StepSummary(string Message, long? Bytes = null);
