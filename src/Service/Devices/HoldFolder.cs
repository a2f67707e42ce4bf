namespace VBackup.Service.Devices;

/// <summary>
/// The folder whose files keep the agent from shutting down.
/// A <c>hold*</c> file postpones a shutdown, and the file <c>disable</c> refuses it.
/// </summary>
internal sealed class HoldFolder(string directory)
{
    public string OwnHold => Path.Join(directory, "hold-vbackup");

    public string DisableFile => Path.Join(directory, "disable");

    public bool BlocksShutdown => Path.Exists(DisableFile);

    /// <summary>Lists the hold files. Throws if the folder exists but cannot be read.</summary>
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
