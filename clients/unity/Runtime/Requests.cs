using System;
using System.Collections.Generic;
using System.Globalization;
using System.IO;
using System.Linq;
using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using System.Threading.Tasks;

namespace Insula
{
    /// <summary>What a client asks over HTTP: one at a time, in the order in which it was asked.</summary>
    internal sealed class Requests
    {
        const int TimeoutMs = 10000;

        [Serializable]
        public class Refusal
        {
            public string detail = "";
        }

        readonly string root, segment, token;
        readonly Func<string, Type, object> fromJson;
        readonly Action<string> report;
        readonly object turn = new object();
        Task<bool> last = Task.FromResult(true);

        public Requests(string url, string participant, string token, Func<string, Type, object> fromJson, Action<string> report)
        {
            root = Regex.Replace(url, "^ws", "http").TrimEnd('/');
            segment = Uri.EscapeDataString(participant);
            this.token = token;
            this.fromJson = fromJson;
            this.report = report;
        }

        /// <summary>A JSON object without the null values, which `JsonUtility` cannot leave out.</summary>
        public static string Json(Dictionary<string, object> fields)
        {
            var given = fields.Where(field => field.Value != null);
            return "{" + string.Join(",", given.Select(field => Literal(field.Key) + ":" + Literal(field.Value))) + "}";
        }

        public Task<bool> Set(string route, string json) => Send(json == null ? "DELETE" : "PUT", route, json);

        /// <summary>The participant takes the place of `ID` in the route.</summary>
        public Task<bool> Send(string method, string route, string json = null)
        {
            string url = $"{root}/v1/{route.Replace("ID", segment)}";
            lock (turn) return last = last.ContinueWith(_ => Attempt(method, url, json), TaskScheduler.Default);
        }

        static string Literal(object value)
        {
            if (value is bool) return (bool)value ? "true" : "false";
            if (!(value is string)) return Convert.ToString(value, CultureInfo.InvariantCulture);
            return "\"" + Regex.Replace((string)value, @"[""\\\x00-\x1f]", found => $"\\u{(int)found.Value[0]:x4}") + "\"";
        }

        bool Attempt(string method, string url, string json)
        {
            try
            {
                Exchange(method, url, Encoding.UTF8.GetBytes(json ?? ""));
                return true;
            }
            catch (Exception error)
            {
                using (WebResponse answer = (error as WebException)?.Response)
                {
                    report(answer == null ? $"no answer from {root} ({error.Message})" : Cause(answer) ?? error.Message);
                }
                return false;
            }
        }

        void Exchange(string method, string url, byte[] body)
        {
            var request = (HttpWebRequest)WebRequest.Create(url);
            request.Method = method;
            request.Proxy = null;
            request.KeepAlive = false;
            request.ServicePoint.Expect100Continue = false;
            request.Timeout = request.ReadWriteTimeout = TimeoutMs;
            request.ContentType = "application/json";
            if (!string.IsNullOrEmpty(token)) request.Headers["Authorization"] = "Bearer " + token;
            if (method != "DELETE")
            {
                using (Stream sent = request.GetRequestStream()) sent.Write(body, 0, body.Length);
            }
            request.GetResponse().Dispose();
        }

        string Cause(WebResponse answer)
        {
            try
            {
                return ((Refusal)fromJson(new StreamReader(answer.GetResponseStream()).ReadToEnd(), typeof(Refusal))).detail;
            }
            catch (Exception)
            {
                return null; // A proxy's answer need not be JSON.
            }
        }
    }
}
