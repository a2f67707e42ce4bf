using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Results;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// A step of a job that is under way. If this entry exists while the run lock is free, the step's process was killed.
/// </summary>
/// <param name="Name">The name of the sync, if it has one.</param>
/// <param name="ToolMark">
/// The mark in the environment of the step's tools, by which a recovery finds and ends them.
/// </param>
internal sealed record RunningStep(string Job, StepKind Step, string? Name, DateTimeOffset Started, string ToolMark)
    : UndoEntry, ISelfValidating
{
    [JsonIgnore]
    public StepId Id => new(Job, Step, Name);

    [JsonIgnore]
    public string LogId => LogFile.IdOf(Step, Name, Started);

    bool ISelfValidating.IsSound => NameRules.Problem("job name", Job) is null && Name?.Contains('/') != true;

    public override string GetKey() => Id.FileLabel;
}
