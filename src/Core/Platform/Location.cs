namespace VBackup.Core.Platform;

/// <summary>A place in a config file. Line 0 means the file as a whole.</summary>
internal readonly record struct Location(string File, int Line = 0)
{
    public override string ToString() => Line > 0 ? $"{File}:{Line}" : File;
}
