using VBackup.Core.Contracts;

namespace VBackup.Web.Views;

/// <param name="Download">The route, for an archive in the local store.</param>
internal sealed record RestorePointView(
    string Id, string From, DateTimeOffset Time, long? Bytes, IReadOnlyList<string> Frames, Flaw? Flaw, bool Suspect,
    string RestoreCommand, string? Download);
