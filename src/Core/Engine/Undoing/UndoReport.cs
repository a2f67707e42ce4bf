namespace VBackup.Core.Engine.Undoing;

/// <summary>What a replay of an undo log has done.</summary>
internal sealed class UndoReport
{
    /// <summary>A phrase for each thing that was undone.</summary>
    public List<string> Actions { get; } = [];

    /// <summary>The folders in which a swap has left the data that it replaced.</summary>
    public List<string> KeptFolders { get; } = [];

    public override string ToString()
    {
        List<string> phrases = [.. Actions, .. KeptFolders.Select(folder => $"replaced data is kept in {folder}")];
        return phrases.Count > 0 ? string.Join("; ", phrases) : "nothing else was left to undo";
    }
}
