using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Identity;
using VBackup.Core.Platform.Files;
using VBackup.Core.Secrets;

namespace VBackup.Web.Access;

/// <summary>
/// The active logins. A cookie only names its session, so ending the session ends every copy of the cookie.
/// Each session is an empty file, whose time is the session's last use.
/// A further file has a hash of the password with which the sessions were begun.
/// </summary>
internal sealed class Sessions(string folder, Credentials credentials, TimeProvider clock) : IDisposable
{
    public static readonly TimeSpan Lifetime = TimeSpan.FromDays(30);

    private const string Extension = ".session";
    private const int IdLength = 32;

    private static readonly TimeSpan TimeBetweenTouches = TimeSpan.FromHours(1);

    private readonly PasswordHasher<Sessions> _hasher = new();
    private readonly SemaphoreSlim _gate = new(1);

    // The password that the stored sessions are known to belong to. Keeping it saves a slow hash for each request.
    private string? _checkedPassword;

    private string HashFile => Path.Join(folder, "password-hash");

    private DateTime Now => clock.GetUtcNow().UtcDateTime;

    /// <param name="password">The password that the visitor has given.</param>
    /// <returns>The id of the new session.</returns>
    public async Task<string> BeginAsync(Secret password)
    {
        await _gate.WaitAsync();
        try
        {
            EndAllUnlessBegunWith(password);
            if (!File.Exists(HashFile))
            {
                var hash = _hasher.HashPassword(this, password.Value);
                Disk.WriteAtomically(HashFile, Encoding.UTF8.GetBytes(hash));
            }

            var sessionFiles = Directory.GetFiles(folder, $"*{Extension}");
            foreach (var expired in sessionFiles.Where(file => UnusedFor(file) > Lifetime))
            {
                File.Delete(expired);
            }

            var id = RandomNumberGenerator.GetHexString(IdLength);
            Disk.WriteAtomically(FileOf(id), []);
            return id;
        }
        finally
        {
            _gate.Release();
        }
    }

    /// <summary>Whether the session is still active. The call counts as a use of the session.</summary>
    public async Task<bool> IsActiveAsync(string id)
    {
        if (!await CheckPasswordAsync())
        {
            return false;
        }

        var file = FileOf(id);
        if (!File.Exists(file) || UnusedFor(file) > Lifetime)
        {
            return false;
        }

        if (UnusedFor(file) > TimeBetweenTouches)
        {
            File.SetLastWriteTimeUtc(file, Now);
        }

        return true;
    }

    /// <summary>Ends all sessions if the password has changed.</summary>
    /// <returns>False if there is no password to compare with right now.</returns>
    public async Task<bool> CheckPasswordAsync()
    {
        await _gate.WaitAsync();
        try
        {
            if (await credentials.PasswordAsync() is not { } password)
            {
                return false;
            }

            EndAllUnlessBegunWith(password);
            return true;
        }
        finally
        {
            _gate.Release();
        }
    }

    public void End(string id)
    {
        if (File.Exists(FileOf(id)))
        {
            File.Delete(FileOf(id));
            Disk.Flush(folder);
        }
    }

    public void Dispose() => _gate.Dispose();

    private void EndAllUnlessBegunWith(Secret password)
    {
        if (password.Value != _checkedPassword && Directory.Exists(folder) && !MatchesStoredHash(password))
        {
            FileTree.Delete(folder);
        }

        _checkedPassword = password.Value;
    }

    private bool MatchesStoredHash(Secret password)
    {
        try
        {
            var hash = File.ReadAllText(HashFile);
            return _hasher.VerifyHashedPassword(this, hash, password.Value) != PasswordVerificationResult.Failed;
        }
        catch (Exception error) when (error is IOException or FormatException)
        {
            return false;
        }
    }

    private TimeSpan UnusedFor(string file) => Now - File.GetLastWriteTimeUtc(file);

    /// <summary>A session's file is named by a hash of its id, so that a reader of the folder learns no id.</summary>
    private string FileOf(string id)
    {
        var hash = SHA256.HashData(Encoding.UTF8.GetBytes(id));
        return Path.Join(folder, Convert.ToHexStringLower(hash) + Extension);
    }
}
