namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// A volume operation that is under way. The entry says how a recovery reaches the volumes that the operation fills.
/// </summary>
/// <param name="Title">The operation as messages name it, such as "the import of pgdata".</param>
/// <param name="ToolMark">
/// The mark in the environment of the operation's tools, by which a recovery finds and ends them.
/// </param>
/// <param name="Engine">The address of the target engine.</param>
internal sealed record RunningOperation(string Title, string ToolMark, string Engine, string? HelperImage) : UndoEntry;
