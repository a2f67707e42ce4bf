namespace VBackup.Service.Devices;

/// <summary>The files with which people and their scripts keep the agent from shutting down.</summary>
internal sealed class HoldFolder(string directory)
{
    public string OwnHold => Path.Join(directory, "hold-vbackup");

    public string DisableFile => Path.Join(directory, "disable");

    public bool BlocksShutdown => Path.Exists(DisableFile);

    /// <summary>Throws for a folder that is there but cannot be read.</summary>
    public IReadOnlyList<string> Holds()
    {
        try
        {
            return [.. Directory.GetFileSystemEntries(directory, "hold*").Order(StringComparer.Ordinal)];
        }
        catch (DirectoryNotFoundException)
        {
            return [];
        }
    }

    public void Hold()
    {
        Directory.CreateDirectory(directory);
        File.WriteAllText(OwnHold, "");
    }

    public void Unhold()
    {
        if (File.Exists(OwnHold))
        {
            File.Delete(OwnHold);
        }
    }
}
