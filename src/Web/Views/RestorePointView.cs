using VBackup.Core.Contracts;

namespace VBackup.Web.Views;

/// <param name="Download">
/// The address of the download. Null unless the backup is an intact archive in the store.
/// </param>
internal sealed record RestorePointView(
    string Id, string From, DateTimeOffset Time, long? Bytes, IReadOnlyList<string> Frames, Flaw? Flaw, bool Suspect,
    string RestoreCommand, string? Download);
