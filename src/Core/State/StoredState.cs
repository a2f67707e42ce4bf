using System.Collections.Immutable;

namespace VBackup.Core.State;

/// <summary><c>savedata.json</c>.</summary>
internal sealed record Savedata(
    Dictionary<string, Savedata.Stamp?>? Lastsave = null,
    Dictionary<string, Savedata.Stamp?>? Nextsave = null,
    Dictionary<string, Savedata.Stamp?>? Lastsync = null)
{
    internal sealed record Stamp(long Timestamp, string? Date = null)
    {
        // Far enough from the end of time that any interval can be added.
        public const long Latest = 190_000_000_000;
    }
}

/// <summary><c>state.json</c>.</summary>
internal sealed record ExtraState(
    int Format,
    ImmutableDictionary<string, DateTimeOffset> LastBackups,
    ImmutableDictionary<string, bool> HeldData,
    ImmutableList<SyncRecord> Syncs,
    string? NewestBackup = null,
    int StoreLosses = 0,
    bool BackupFailed = false,
    ImmutableDictionary<string, Tally>? Sizes = null,
    Caution? Caution = null,
    ImmutableList<string>? DamagedRepositories = null,
    ImmutableDictionary<string, DateTimeOffset>? LastDrills = null);
