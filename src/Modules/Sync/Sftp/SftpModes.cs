using Renci.SshNet;
using Renci.SshNet.Common;
using Renci.SshNet.Sftp;

namespace VBackup.Modules.Sync.Sftp;

/// <summary>
/// Sets modes on an SFTP server, as far as it allows. Some servers refuse every change, and some disks ignore it.
/// </summary>
internal sealed class SftpModes(SftpClient client)
{
    // After this many refusals without one success, asking again for each file would only cost time.
    private const int MostAttempts = 5;

    private int _refusals;
    private bool _hasWorked;

    public bool WasRefused => _refusals > 0;

    public void Change(string path, string change)
    {
        if ((_hasWorked || _refusals < MostAttempts) && !TryChange(path, change))
        {
            _refusals++;
        }
    }

    /// <summary>Changes a mode, without counting a refusal.</summary>
    public bool TryChange(string path, string change)
    {
        var attributes = client.GetAttributes(path);
        var current = ModeOf(attributes);
        var wanted = ModeChange.Apply(change, current)!.Value;
        if (wanted == current)
        {
            return true;
        }

        // The library takes the octal digits as a decimal number.
        attributes.SetPermissions(short.Parse(Convert.ToString(wanted, 8)));
        try
        {
            client.SetAttributes(path, attributes);
        }
        catch (Exception error) when (error is SftpException or NotSupportedException)
        {
            return false;
        }

        _hasWorked = _hasWorked || ModeOf(client.GetAttributes(path)) != current;
        return _hasWorked;
    }

    private static uint ModeOf(SftpFileAttributes attributes)
    {
        bool[] bits =
        [
            attributes.OwnerCanRead, attributes.OwnerCanWrite, attributes.OwnerCanExecute,
            attributes.GroupCanRead, attributes.GroupCanWrite, attributes.GroupCanExecute,
            attributes.OthersCanRead, attributes.OthersCanWrite, attributes.OthersCanExecute,
        ];
        return bits.Aggregate(0u, (number, bit) => (number << 1) | (bit ? 1u : 0));
    }
}
