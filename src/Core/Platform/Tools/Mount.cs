namespace VBackup.Core.Tools;

/// <summary>
/// A file or directory that a tool works on. A helper container sees nothing else but the step's scratch folder.
/// </summary>
public sealed record Mount(string Path, bool Writable = false)
{
    /// <summary>
    /// Shows the directory under this name, relative to the tool's working directory.
    /// Ask <see cref="ToolRunner.CanRenameAsync"/> first.
    /// </summary>
    public string? ShownAs { get; init; }

    /// <summary>The snapshot that the tool sees in place of what lies at the path, if any.</summary>
    internal string? StandIn { get; init; }

    /// <summary>Whether the path lies on the engine's machine, which need not be this machine.</summary>
    internal bool IsOnEngine { get; init; }
}
