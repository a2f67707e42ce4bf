using System.Text.Json.Serialization;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// A change that a step is about to make, with all that is needed to take the change back without the job's file.
/// </summary>
internal abstract record UndoEntry
{
    public int Format { get; init; } = StateFile.Format;

    /// <summary>
    /// Tells the entry from others of its kind in the same log. Null for a kind of which a log has only one.
    /// </summary>
    public virtual string? GetKey() => null;
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    UseStringEnumConverter = true,
    Converters = [typeof(PlausibleTime)],
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(RunningStep))]
[JsonSerializable(typeof(RunningOperation))]
[JsonSerializable(typeof(StoppedContainers))]
[JsonSerializable(typeof(SourceCopies))]
[JsonSerializable(typeof(GeneratedSources))]
[JsonSerializable(typeof(PartialFile))]
[JsonSerializable(typeof(DataSwap))]
[JsonSerializable(typeof(NewTargets))]
[JsonSerializable(typeof(DatabaseLoad))]
[JsonSerializable(typeof(PendingCutover))]
[JsonSerializable(typeof(AfterHooks))]
internal sealed partial class UndoJson : JsonSerializerContext;
