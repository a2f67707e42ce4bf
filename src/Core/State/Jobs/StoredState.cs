using System.Collections.Immutable;
using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Jobs;

/// <summary>The contents of <c>savedata.json</c>, in the format of 2.x.</summary>
internal sealed record Savedata(
    Dictionary<string, Savedata.Stamp?>? Lastsave = null,
    Dictionary<string, Savedata.Stamp?>? Nextsave = null,
    Dictionary<string, Savedata.Stamp?>? Lastsync = null)
{
    internal sealed record Stamp(long Timestamp, string? Date = null)
    {
        // The latest valid timestamp. Any interval can be added to it without overflowing a DateTimeOffset.
        public const long Latest = 190_000_000_000;
    }
}

/// <summary>The contents of <c>state.json</c>.</summary>
/// <param name="Holds">Null in a file of 3.0.0, which has <see cref="GuardFlags"/> instead.</param>
internal sealed record StoredJobState(
    int Format,
    ImmutableDictionary<string, DateTimeOffset> LastBackups,
    ImmutableDictionary<string, bool> HeldData,
    ImmutableList<SyncRecord> Syncs,
    string? NewestBackup = null,
    ImmutableDictionary<string, SourceSize>? Sizes = null,
    ImmutableDictionary<string, DateTimeOffset>? LastDrills = null,
    ImmutableList<Hold>? Holds = null,
    Baselines? Baselines = null,
    ImmutableList<string>? Recipients = null,
    ImmutableList<SuspectPeriod>? SuspectPeriods = null,
    DateTimeOffset? LastRestore = null,
    StepScope? BackupScope = null,
    BackupStamp? Stamp = null) : ISelfValidating
{
    bool ISelfValidating.IsSound => Baselines?.IsSound != false
        && Syncs.TrueForAll(sync => sync.Baselines?.IsSound != false)
        && Holds?.TrueForAll(hold => hold.IsSound) != false;
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    UseStringEnumConverter = true,
    Converters = [typeof(PlausibleTime)],
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(Savedata))]
[JsonSerializable(typeof(StoredJobState))]
internal sealed partial class StateJson : JsonSerializerContext;
