namespace VBackup.Plugins.Restic;

/// <summary>The folder of a local repository.</summary>
internal static class ResticFolder
{
    /// <summary>
    /// Creates the folder, and removes the key of an interrupted init. restic writes a key first, and then refuses to
    /// try again. Without data, a key opens nothing.
    /// </summary>
    public static void PrepareForInit(string repository)
    {
        Directory.CreateDirectory(
            repository, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
        if (FilesIn("data").Length + FilesIn("index").Length + FilesIn("snapshots").Length == 0)
        {
            foreach (var key in FilesIn("keys"))
            {
                File.Delete(key);
            }
        }

        string[] FilesIn(string name) => Path.Join(repository, name) is var folder && Directory.Exists(folder)
            ? Directory.GetFiles(folder, "*", SearchOption.AllDirectories)
            : [];
    }
}
