namespace VBackup.Core.Model.Sources;

/// <summary>
/// A path that belongs to a job or to vbackup itself, and so is none of a Compose project's other files.
/// </summary>
/// <param name="Location">An absolute path, or the name of a volume, which may bind a folder.</param>
/// <param name="Reason">Continues a sentence that starts with the path.</param>
internal sealed record ReservedPath(string Location, string Reason);
