using VBackup.Core.Engine.Swapping;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Dumping;

/// <summary>What a restore hands to a database that is to load a dump.</summary>
/// <param name="Folder">The folder that holds the unpacked dump.</param>
/// <param name="KeptFolder">The folder to create for a dump of what a server holds now.</param>
/// <param name="Swap">The swap through which a database file is replaced.</param>
/// <param name="StartAsync">
/// Starts those of the given containers that the restore has stopped, and says whether there were any.
/// </param>
internal sealed record LoadRequest(
    UndoLog UndoLog, string Folder, string KeptFolder, Swap Swap, DateTimeOffset Now,
    Func<string[], Task<bool>> StartAsync);
